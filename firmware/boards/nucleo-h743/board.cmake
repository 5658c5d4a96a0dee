target_sources(firmware PRIVATE ${CMAKE_CURRENT_LIST_DIR}/board.c)
include(${CMAKE_CURRENT_LIST_DIR}/../cortex-m/board.cmake)
