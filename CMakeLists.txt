# Under cmake-js this builds the addon, with the same flags as binding.gyp. On its own it builds the
# native tests.
cmake_minimum_required(VERSION 3.18)
project(vmclock LANGUAGES CXX)

option(VMCLOCK_WERROR "Treat warnings as errors" OFF)
set(VMCLOCK_SANITIZE "" CACHE STRING "What to pass to -fsanitize=")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_options(-Wall -Wextra -fno-exceptions -fno-plt $<$<BOOL:${VMCLOCK_WERROR}>:-Werror>)
if(VMCLOCK_SANITIZE)
  add_compile_options(-g -fsanitize=${VMCLOCK_SANITIZE} -fno-sanitize-recover=all)
  add_link_options(-fsanitize=${VMCLOCK_SANITIZE})
endif()

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS native/core/*.cc)
add_library(core STATIC ${core_sources})
target_include_directories(core PUBLIC native)
target_link_libraries(core PUBLIC ${CMAKE_DL_LIBS})

if(CMAKE_JS_VERSION)
  file(GLOB binding_sources CONFIGURE_DEPENDS native/binding/*.cc)
  add_library(vmclock SHARED ${binding_sources})
  set_target_properties(vmclock PROPERTIES PREFIX "" SUFFIX ".node")
  target_include_directories(vmclock SYSTEM PRIVATE ${CMAKE_JS_INC})
  target_compile_definitions(vmclock PRIVATE
    NAPI_VERSION=8 NAPI_DISABLE_CPP_EXCEPTIONS NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS)
  target_link_libraries(vmclock PRIVATE core)
  target_link_options(vmclock PRIVATE -Wl,-z,nodelete)
else()
  enable_testing()
  add_subdirectory(test/native)
endif()
