#include "rfid-sim/readings.hpp"

namespace rfid::sim {
namespace {

std::vector<Reading> slave_readings() {
    return {
        {.name = "ucmm",
         .links = {"cbx+dnet"},
         .behaviour =
             "The gateway ignores the Group 2 only port, and is allocated over a connection that UCMM opens.",
         .question = "devicenet-port",
         .options = {{"ucmm", "group-3"}}},
        {.name = "ucmm-group-1",
         .links = {"cbx+dnet"},
         .behaviour = "The gateway needs UCMM, and has only one connection for it, in message group 1.",
         .question = "devicenet-port",
         .options = {{"ucmm", "group-1"}}},
        {.name = "wide-instances",
         .links = {"cbx+dnet"},
         .behaviour = "Explicit requests need the message body format 8/16.",
         .question = "body-format",
         .options = {{"body-format", "8/16"}}},
        {.name = "wide-classes",
         .links = {"cbx+dnet"},
         .behaviour = "Explicit requests need the message body format 16/8.",
         .question = "body-format",
         .options = {{"body-format", "16/8"}}},
        {.name = "wide-classes-and-instances",
         .links = {"cbx+dnet"},
         .behaviour =
             "Explicit requests need the message body format 16/16, so that a set comes in fragments.",
         .question = "body-format",
         .options = {{"body-format", "16/16"}}},
        {.name = "slow-allocation",
         .links = {"cbx+dnet"},
         .behaviour = "The gateway takes 700 ms over an allocation, and hears nothing meanwhile."},
        {.name = "named-by-model",
         .links = {"cbx+dnet"},
         .behaviour = "The product name is the model number; only the EDS file says Gateway.",
         .question = "product-name",
         .options = {{"product", "BIS Z-GW-001-DNT"}}},
        {.name = "named-by-interface",
         .links = {"cbx+dnet"},
         .behaviour =
             "The product name is that of a bought-in DeviceNet interface, and says nothing of RFID.",
         .question = "product-name",
         .cure = "product=any",
         .options = {{"product", "DeviceNet Slave"}}},
        {.name = "mac-after-restart",
         .links = {"cbx+dnet"},
         .behaviour = "A new MAC ID is only stored, and applies once the power is cycled.",
         .question = "commissioning",
         .options = {{"mac-change", "restart"}}},
        {.name = "stored-settings-hidden",
         .links = {"cbx+dnet"},
         .behaviour = "A new MAC ID or bit rate applies once the power is cycled, and until then the old one "
                      "reads back.",
         .question = "commissioning",
         .options = {{"mac-change", "hidden"}}},
    };
}

std::vector<Reading> polled_area_readings() {
    return {
        {.name = "areas-of-30-bytes",
         .links = {"cbx+dnet"},
         .behaviour = "Both areas have the 30 bytes of the manual's example.",
         .question = "area-sizes",
         .options = {{"io-size", "30"}}},
        {.name = "areas-odd-and-unequal",
         .links = {"cbx+dnet"},
         .behaviour = "The input area has 255 bytes, and the output area 63.",
         .question = "area-sizes",
         .options = {{"in-size", "255"}, {"out-size", "63"}}},
        {.name = "sizes-from-master",
         .links = {"cbx+dnet"},
         .behaviour = "Both sizes read 0 until the master has set them."},
        {.name = "short-inputs",
         .links = {"cbx+dnet"},
         .behaviour = "A poll's answer ends with the response, however large the input area is."},
        {.name = "empty-first-inputs",
         .links = {"cbx+dnet"},
         .behaviour = "The first three polls of a connection are answered without data."},
        {.name = "inputs-a-poll-behind",
         .links = {"cbx+dnet"},
         .behaviour = "A poll is answered before its outputs have been looked at."},
        {.name = "counters-start-with-connection",
         .links = {"cbx+dnet"},
         .behaviour = "Each allocation sets both counters to 0, and drops the response that was waiting."},
        {.name = "any-new-counter-is-a-command",
         .links = {"cbx+dnet"},
         .behaviour =
             "A command counter that falls back to 0 is echoed too, and its empty command gets error 81h.",
         .question = "how a new PLC finds the gateway's counter"},
        {.name = "long-response-refused",
         .links = {"cbx+dnet"},
         .behaviour = "In areas of 30 bytes, error 8Dh takes the place of a response that does not fit.",
         .question = "area-sizes",
         .options = {{"io-size", "30"}, {"too-long", "error"}}},
        {.name = "long-response-dropped",
         .links = {"cbx+dnet"},
         .behaviour = "In areas of 30 bytes, a response that does not fit never comes.",
         .question = "area-sizes",
         .options = {{"io-size", "30"}, {"too-long", "drop"}}},
    };
}

std::vector<Reading> slcan_readings() {
    return {
        {.name = "slcan-confirms-with-return",
         .links = {"cbx+dnet"},
         .behaviour = "The adapter confirms a frame with a bare carriage return, as it does a command.",
         .question = "slcan-answers",
         .options = {{"confirm", "cr"}}},
        {.name = "slcan-confirms-no-frame",
         .links = {"cbx+dnet"},
         .behaviour = "The adapter answers commands, but does not confirm frames.",
         .question = "slcan-answers",
         .options = {{"confirm", "no"}}},
        {.name = "slcan-mute",
         .links = {"cbx+dnet"},
         .behaviour = "The adapter neither confirms nor refuses anything.",
         .question = "slcan-answers"},
        {.name = "slcan-short-queue",
         .links = {"cbx+dnet"},
         .behaviour = "The adapter holds three frames, and refuses any more.",
         .question = "slcan-answers"},
        {.name = "slcan-basic",
         .links = {"cbx+dnet"},
         .behaviour = "The adapter lacks the listen-only mode, the error flags and the version."},
        {.name = "slcan-restarts",
         .links = {"cbx+dnet"},
         .behaviour = "The adapter restarts when its port is opened, and misses the first second."},
    };
}

}  // namespace

std::vector<Reading> devicenet_readings() {
    std::vector<Reading> rows;
    for (const auto& part : {slave_readings(), polled_area_readings(), slcan_readings()})
        rows.insert(rows.end(), part.begin(), part.end());
    return rows;
}

}  // namespace rfid::sim
