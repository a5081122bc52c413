# Bash and fish look for a file with the command's name.
foreach(tool ${RFID_TOOLS})
  install(FILES rfid-utils.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME ${tool})
  install(FILES rfid-utils.fish DESTINATION ${CMAKE_INSTALL_DATADIR}/fish/vendor_completions.d RENAME ${tool}.fish)
endforeach()
# Debian's zsh searches only the first of these under /usr, and other prefixes use the second.
foreach(folder vendor-completions site-functions)
  install(FILES _rfid-utils DESTINATION ${CMAKE_INSTALL_DATADIR}/zsh/${folder})
endforeach()
