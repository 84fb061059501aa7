# The ROS 2 wheels have no tf2_msgs. Where none is installed, the one message that tf's topics carry
# is built under that name, into the prefix of dadee_msgs. It lies within this package so that colcon
# and rosdep never take it for the real one.

set(entry share/ament_index/resource_index/packages/tf2_msgs)
string(REPLACE ":" ";" prefixes "$ENV{AMENT_PREFIX_PATH}")
list(REMOVE_ITEM prefixes "${CMAKE_INSTALL_PREFIX}")
foreach(prefix IN LISTS prefixes)
  if(EXISTS "${prefix}/${entry}")
    set(installed_tf2_msgs "${prefix}")
  endif()
endforeach()

set(own_build "${CMAKE_CURRENT_BINARY_DIR}/tf2_msgs")
if(installed_tf2_msgs)
  # What an earlier build made would hide it.
  if(EXISTS "${own_build}/install_manifest.txt")
    file(STRINGS "${own_build}/install_manifest.txt" files)
    file(GLOB_RECURSE folders LIST_DIRECTORIES true "${CMAKE_INSTALL_PREFIX}/tf2_msgs*")
    list(FILTER folders INCLUDE REGEX "/tf2_msgs[^/]*$")
    file(REMOVE_RECURSE ${files} ${folders} "${own_build}" "${own_build}-steps")
  endif()
else()
  include(ExternalProject)
  set(options -DBUILD_TESTING=OFF "-DCMAKE_PROJECT_INCLUDE=${CMAKE_CURRENT_LIST_DIR}/foreign_headers.cmake")
  foreach(name CMAKE_BUILD_TYPE CMAKE_INSTALL_PREFIX CMAKE_INSTALL_RPATH PYTHON_INSTALL_DIR Python3_EXECUTABLE)
    if(${name})
      list(APPEND options "-D${name}=${${name}}")
    endif()
  endforeach()
  ExternalProject_Add(tf2_msgs_stand_in
    SOURCE_DIR "${CMAKE_CURRENT_LIST_DIR}/tf2_msgs"
    BINARY_DIR "${own_build}"
    PREFIX "${own_build}-steps"
    CMAKE_ARGS ${options} -Wno-dev --no-warn-unused-cli
    BUILD_ALWAYS TRUE
  )
endif()
