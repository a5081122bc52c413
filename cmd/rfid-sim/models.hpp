#pragma once

#include <span>

#include "rfid-sim/rig.hpp"

namespace rfid::sim {

struct ModelType {
    std::string_view link;
    std::unique_ptr<Model> (*make)(Rig& rig);
};

std::span<const ModelType> model_types();

std::unique_ptr<Model> make_xg_rtu(Rig& rig);
std::unique_ptr<Model> make_xg_tcp(Rig& rig);
std::unique_ptr<Model> make_xg_eip(Rig& rig);
std::unique_ptr<Model> make_xg_utw(Rig& rig);
std::unique_ptr<Model> make_cbx_tcp(Rig& rig);
std::unique_ptr<Model> make_cbx_serial(Rig& rig);
std::unique_ptr<Model> make_cbx_modbus(Rig& rig);
std::unique_ptr<Model> make_cbx_eip(Rig& rig);
std::unique_ptr<Model> make_cbx_ondemand(Rig& rig);
std::unique_ptr<Model> make_cbx_dp(Rig& rig);
std::unique_ptr<Model> make_cbx_dnet(Rig& rig);
std::unique_ptr<Model> make_hf_eip(Rig& rig);

}  // namespace rfid::sim
