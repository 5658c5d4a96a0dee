target_sources(firmware PRIVATE ${CMAKE_CURRENT_LIST_DIR}/board.c)
target_compile_definitions(firmware PRIVATE CW_BOARD_NAME="${CW_BOARD}")
include(${CMAKE_CURRENT_LIST_DIR}/../cortex-m/board.cmake)
