# Exports a design at configure time and builds it, for IDEs and for projects that use CMake:
#   cmake -B build/cmake -DDESIGN=thermal-track -DTARGET=native && cmake --build build/cmake
cmake_minimum_required(VERSION 3.20)

set(DESIGN thermal-track CACHE STRING "A built-in design, or the absolute path of a design file")
set(TARGET native CACHE STRING "See `cellwright list`")
find_program(CELLWRIGHT cellwright HINTS ${CMAKE_CURRENT_LIST_DIR}/.venv/bin)
if(NOT CELLWRIGHT)
  message(FATAL_ERROR "The cellwright command was not found. Run `make setup` first.")
endif()

set(out ${CMAKE_CURRENT_BINARY_DIR}/exported)
execute_process(COMMAND ${CELLWRIGHT} codegen ${DESIGN} --target ${TARGET} --out ${out}
  COMMAND_ERROR_IS_FATAL ANY)
if(EXISTS "${DESIGN}")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${DESIGN}")
endif()
include(${out}/firmware/generated/design.cmake)
if(NOT ACADOS_ROOT AND CW_FRAGMENTS MATCHES acados)
  execute_process(COMMAND ${CELLWRIGHT} doctor --acados-root ${TARGET}
    OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  set(ACADOS_ROOT ${found} CACHE PATH "The folder with acados's include/ and lib/")
endif()
set(toolchain ${out}/firmware/boards/${CW_BOARD}/toolchain.cmake)
if(NOT CMAKE_TOOLCHAIN_FILE AND EXISTS ${toolchain})
  set(CMAKE_TOOLCHAIN_FILE ${toolchain})
endif()

project(cellwright C)
add_subdirectory(${out}/firmware firmware)
