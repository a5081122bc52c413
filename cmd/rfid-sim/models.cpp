#include "rfid-sim/models.hpp"

namespace rfid::sim {

std::span<const ModelType> model_types() {
    // clang-format off
    static const std::vector<ModelType> table{
        {"xg+rtu", make_xg_rtu},
        {"xg+tcp", make_xg_tcp},
        {"xg+eip", make_xg_eip},
        {"xg+utw", make_xg_utw},
        {"cbx+tcp", make_cbx_tcp},
        {"cbx+serial", make_cbx_serial},
        {"cbx+modbus", make_cbx_modbus},
        {"cbx+eip", make_cbx_eip},
        {"cbx+ondemand", make_cbx_ondemand},
        {"cbx+dp", make_cbx_dp},
        {"cbx+dnet", make_cbx_dnet},
        {"hf+eip", make_hf_eip},
    };
    // clang-format on
    return table;
}

}  // namespace rfid::sim
