target_sources(firmware PRIVATE ${CMAKE_CURRENT_LIST_DIR}/startup.c)
target_include_directories(firmware PRIVATE ${CMAKE_CURRENT_LIST_DIR})
set(scripts ${board_dir}/memory.ld ${CMAKE_CURRENT_LIST_DIR}/sections.ld)
set_target_properties(firmware PROPERTIES LINK_DEPENDS "${scripts}")
list(TRANSFORM scripts PREPEND -T)
target_link_options(firmware PRIVATE
  LINKER:--defsym=cw_stack_bytes=${CW_STACK_BYTES},--gc-sections,--print-memory-usage
  -nostartfiles --specs=nano.specs ${scripts})
target_link_options(footprint PRIVATE --specs=nano.specs)
