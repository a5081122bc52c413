#pragma once

/// The shared library exports what is declared inside `namespace RFID_API rfid`, and nothing else.
#define RFID_API [[gnu::visibility("default")]]
