# The development build, run by cmake-js. Sources and flags come from scripts/native-config.mjs.
cmake_minimum_required(VERSION 3.15)
project(rankwise CXX)

foreach(list sources includes defines flags linkFlags libraries)
  execute_process(
    COMMAND node scripts/native-config.mjs ${list}
    WORKING_DIRECTORY ${CMAKE_SOURCE_DIR}
    OUTPUT_VARIABLE lines OUTPUT_STRIP_TRAILING_WHITESPACE
    RESULT_VARIABLE status)
  if(NOT status EQUAL 0)
    message(FATAL_ERROR "scripts/native-config.mjs ${list} failed")
  endif()
  string(REPLACE "\n" ";" ${list} "${lines}")
endforeach()

add_library(rankwise SHARED ${sources})
set_target_properties(rankwise PROPERTIES PREFIX "" SUFFIX ".node")
target_include_directories(rankwise PRIVATE ${includes})
target_compile_definitions(rankwise PRIVATE ${defines})
# Only here: a warning from a newer compiler must not fail an install.
target_compile_options(rankwise PRIVATE -Werror ${flags})
target_link_options(rankwise PRIVATE ${linkFlags})
target_link_libraries(rankwise PRIVATE ${libraries})
