# Renders one page. Each of the marks below becomes what GENERATOR prints for it, so that options, keys and
# assumptions stand only in the code.
file(READ ${SOURCE} text)
foreach(mark FLAGS LINKS ASSUMED)
  if(text MATCHES "@${mark}@")
    string(TOLOWER ${mark} word)
    execute_process(COMMAND ${GENERATOR} --manual-${word} OUTPUT_VARIABLE generated COMMAND_ERROR_IS_FATAL ANY)
    string(REPLACE "@${mark}@" "${generated}" text "${text}")
  endif()
endforeach()
file(WRITE ${OUTPUT}.scd "${text}")
execute_process(COMMAND ${SCDOC} INPUT_FILE ${OUTPUT}.scd OUTPUT_VARIABLE page COMMAND_ERROR_IS_FATAL ANY)
file(WRITE ${OUTPUT} "${page}")
file(REMOVE ${OUTPUT}.scd)
