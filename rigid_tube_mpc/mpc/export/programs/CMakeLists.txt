# Builds each controller in this folder that was exported by rigid_tube_mpc.
#
# In your own project:   add_subdirectory(THIS_FOLDER)
#                        target_link_libraries(your_target PRIVATE NAME)
# By itself, it also builds NAME_example and NAME_self_test, which ctest runs.
cmake_minimum_required(VERSION 3.13)
project(exported_controllers C)

if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR)
  set(programs example self_test)
  enable_testing()
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)
  endif()
else()
  set(programs "")
endif()

# A bracket in the folder's path would be read as part of the pattern.
string(REPLACE "[" "[[]" folder "${CMAKE_CURRENT_SOURCE_DIR}")
file(GLOB self_tests CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}"
     "${folder}/*_self_test.c")
foreach(self_test IN LISTS self_tests)
  string(REGEX REPLACE "_self_test\\.c$" "" name ${self_test})
  add_library(${name} STATIC ${name}.c)
  target_compile_features(${name} PRIVATE c_std_99)
  target_include_directories(${name} PUBLIC "${CMAKE_CURRENT_SOURCE_DIR}")
  if(BUILD_SHARED_LIBS OR UNIX) # so that it can be linked into a plugin or a ROS component
    set_target_properties(${name} PROPERTIES POSITION_INDEPENDENT_CODE ON)
  endif()
  foreach(program IN LISTS programs)
    add_executable(${name}_${program} ${name}_${program}.c)
    target_link_libraries(${name}_${program} PRIVATE ${name})
    add_test(NAME ${name}_${program} COMMAND ${name}_${program})
  endforeach()
endforeach()
