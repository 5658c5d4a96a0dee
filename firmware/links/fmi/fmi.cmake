# fmu2.so and fmu3.so: the controller behind each version of FMI, which is all that they export.
foreach(version 2 3)
  file(GLOB own links/fmi/*fmi${version}.c generated/*unused${version}.c)
  add_library(fmu${version} MODULE EXCLUDE_FROM_ALL
    ${own} links/fmi/instance.c links/fmi/snapshot.c generated/cw_fmu.c)
  set_target_properties(fmu${version} PROPERTIES PREFIX "" C_VISIBILITY_PRESET hidden)
  target_include_directories(fmu${version} PRIVATE core links/fmi links/fmi/standard)
  target_compile_options(fmu${version} PRIVATE -Wall -Wextra -Werror)
  target_link_options(fmu${version} PRIVATE LINKER:--exclude-libs,ALL)
  target_link_libraries(fmu${version} PRIVATE cellwright)
endforeach()
