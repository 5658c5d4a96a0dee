set(ACADOS_ROOT "$ENV{ACADOS_SOURCE_DIR}" CACHE PATH "The folder with acados's include/ and lib/")
if(NOT EXISTS "${ACADOS_ROOT}/include/acados_c")
  message(FATAL_ERROR "Pass -DACADOS_ROOT=<folder>; `cellwright doctor` prints where acados is.")
endif()

target_include_directories(cellwright SYSTEM PRIVATE
  generated/acados
  "${ACADOS_ROOT}/include"
  "${ACADOS_ROOT}/include/blasfeo/include"
  "${ACADOS_ROOT}/include/hpipm/include")
target_link_libraries(cellwright PUBLIC "${ACADOS_ROOT}/lib/libacados.so")
# The libraries carry no run path, and only the older kind of tag lends them ours.
target_link_options(cellwright PUBLIC
  "LINKER:--disable-new-dtags" "-Wl,-rpath-link,${ACADOS_ROOT}/lib")
