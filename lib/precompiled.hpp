// The headers that nearly every unit needs. A file still includes what it uses.
#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cmath>
#include <condition_variable>
#include <deque>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <ranges>
#include <set>
#include <span>
#include <stop_token>
#include <string>
#include <thread>
#include <variant>
#include <vector>

#include "core/fail.hpp"
#include "core/wire.hpp"
#include "rfid/cbx.hpp"
#include "rfid/rfid.hpp"
#include "rfid/text.hpp"
