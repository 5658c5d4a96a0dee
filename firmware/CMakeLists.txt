# The root of every exported tree. `cellwright codegen` adds generated/, which this needs.
#   cellwright   static library: the controller alone, for your own firmware (include/cellwright.h)
#   firmware     firmware.elf: the controller behind the serial link, on this tree's board
#   controller   controller.so: the controller for loading into a process; built on request
#   footprint    footprint.elf: the library linked alone, to be measured; built on request
cmake_minimum_required(VERSION 3.20)
include(${CMAKE_CURRENT_LIST_DIR}/generated/design.cmake)
set(board_dir ${CMAKE_CURRENT_LIST_DIR}/boards/${CW_BOARD})
if(NOT CMAKE_TOOLCHAIN_FILE AND NOT PROJECT_NAME AND EXISTS ${board_dir}/toolchain.cmake)
  set(CMAKE_TOOLCHAIN_FILE ${board_dir}/toolchain.cmake)
endif()
project(cellwright_firmware C)

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

file(GLOB link_sources links/serial/*.c)
set(warnings -Wall -Wextra -Werror)
if(CW_PRECISION STREQUAL single)
  list(APPEND warnings -Wdouble-promotion -Wfloat-conversion)
endif()
set_source_files_properties(${CW_WRITTEN_SOURCES} ${link_sources}
  PROPERTIES COMPILE_OPTIONS "${warnings}")

add_library(cellwright STATIC ${CW_WRITTEN_SOURCES} ${CW_GENERATED_SOURCES})
target_include_directories(cellwright PUBLIC include generated PRIVATE core parts protection solvers)
target_compile_options(cellwright PRIVATE -fno-math-errno)
target_link_libraries(cellwright PUBLIC m)
foreach(fragment IN LISTS CW_FRAGMENTS)
  include(${fragment})
endforeach()

# In a project with two trees, or with such a target of its own, the library is all that is wanted.
if(TARGET firmware)
  return()
endif()

add_executable(firmware ${link_sources} generated/cw_hash.c)
set_target_properties(firmware PROPERTIES SUFFIX .elf)
target_include_directories(firmware PRIVATE links/serial core)
target_compile_options(firmware PRIVATE -Wall -Wextra -Werror)
target_link_libraries(firmware PRIVATE cellwright)

add_executable(footprint EXCLUDE_FROM_ALL generated/cw_hash.c)
set_target_properties(footprint PROPERTIES SUFFIX .elf)
# The calls of the API are all that keeps anything from being dropped.
set(calls cw_init cw_deinit cw_reset cw_safe_state cw_set_parameter cw_diagnostics cw_last_tier
  cw_last_diagnosis cw_diagnosis_name cw_trip cw_save cw_restore cw_weights_write cw_weights_commit
  cw_instance_new_charge cw_instance_clear_trip)
list(TRANSFORM calls PREPEND LINKER:--undefined=)
target_link_options(footprint PRIVATE -nostartfiles LINKER:--gc-sections,--entry=cw_step ${calls})
target_link_libraries(footprint PRIVATE cellwright)
include(${board_dir}/board.cmake)

if(NOT CMAKE_CROSSCOMPILING)
  set_target_properties(cellwright PROPERTIES POSITION_INDEPENDENT_CODE ON)
  target_compile_options(cellwright PRIVATE -fno-semantic-interposition)
  add_library(controller MODULE EXCLUDE_FROM_ALL generated/cw_hash.c)
  set_target_properties(controller PROPERTIES PREFIX "")
  # -Bsymbolic keeps two controllers in one process from binding to each other's symbols.
  target_link_libraries(controller PRIVATE
    -Wl,-Bsymbolic -Wl,--whole-archive cellwright -Wl,--no-whole-archive)
endif()
