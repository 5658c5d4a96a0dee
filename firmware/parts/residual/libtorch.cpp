// Any PyTorch module, through L4CasADi's library on libtorch. For Linux hosts only.
#include <cmath> // first, since it cannot be read as C

extern "C" {
#include "residual.h"
}

#include "cw_traces.h"

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <l4casadi.hpp>
#include <mutex>

namespace {

// Never destroyed: libtorch's own statics may be gone by the time that ours would be.
L4CasADi *network;
std::mutex turn; // every instance shares the network

void save(const std::string &path, const unsigned char *bytes, std::size_t count) {
    std::ofstream(path, std::ios::binary).write(reinterpret_cast<const char *>(bytes), count);
}

} // namespace

// L4CasADi reads the module from files. The image carries them, so that it can be moved.
bool cw_residual_init(void) {
    const std::lock_guard<std::mutex> lock(turn);
    std::error_code ignored;
    std::string folder = std::filesystem::temp_directory_path(ignored) / "cellwright-XXXXXX";
    if (network || !mkdtemp(folder.data())) {
        return network;
    }
    save(folder + "/residual.pt", cw_trace, sizeof cw_trace);
    save(folder + "/jac_residual.pt", cw_jacobian_trace, sizeof cw_jacobian_trace);
    try {
        network = new L4CasADi(folder, "residual", 1, CW_FEATURES, 1, CW_RESIDUALS, "cpu", true,
                               false, false, false, true, false);
    } catch (const std::exception &error) {
        std::cerr << error.what() << '\n';
    }
    std::filesystem::remove_all(folder, ignored);
    return network;
}

bool cw_residual_envelope(const cw_instance *, cw_real *) {
    return true;
}

void cw_residual_evaluate(cw_instance *, const cw_real *features, cw_real *values,
                          cw_real *jacobian) {
    double given[CW_FEATURES], found[CW_RESIDUALS], slopes[CW_RESIDUALS * CW_FEATURES];
    std::copy_n(features, CW_FEATURES, given);
    try {
        const std::lock_guard<std::mutex> lock(turn);
        network->forward(given, found);
        network->jac(given, slopes);
        std::copy_n(found, CW_RESIDUALS, values);
        std::copy_n(slopes, CW_RESIDUALS * CW_FEATURES, jacobian);
    } catch (const std::exception &) {
        std::fill_n(values, CW_RESIDUALS, NAN); // the solve fails, and the guard takes over
    }
}
