set(core_flags "-mcpu=cortex-m7 -mfpu=fpv5-d16")
include(${CMAKE_CURRENT_LIST_DIR}/../cortex-m/toolchain.cmake)
