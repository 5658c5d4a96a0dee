include(${CMAKE_CURRENT_LIST_DIR}/../cortex-m7/toolchain.cmake)
