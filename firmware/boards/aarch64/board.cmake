include(${CMAKE_CURRENT_LIST_DIR}/../native/board.cmake)
# The image finds its libraries beside it: in the package, or in the folder that holds the package.
set_target_properties(firmware PROPERTIES
  BUILD_WITH_INSTALL_RPATH ON INSTALL_RPATH "$ORIGIN/lib;$ORIGIN/package/lib")
