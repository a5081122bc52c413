#pragma once

#include "family/cbx/client.hpp"
#include "rfid/abilities.hpp"

namespace rfid::cbx {

std::unique_ptr<Reader> make_reader(const Client& client);

// A reader's parts. The client must outlive them.
std::unique_ptr<Addressing> make_addressing(const Client& client);
std::unique_ptr<Settings> make_settings(const Client& client);
std::unique_ptr<Automation> make_automation(const Client& client);
void inspect_gateway(const Client& client, Report& report);

/// The settings that every link has.
std::vector<std::string> setting_names();
/// A payload whose layout is unpublished: its text if it is one, else hex.
std::string shown(ByteView payload);

}  // namespace rfid::cbx
