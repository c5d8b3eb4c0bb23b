cmake_minimum_required(VERSION 3.16)
project(phdpmb_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB messages CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES builtin_interfaces std_msgs)

# CMake refuses to export a folder of the source tree, and NumPy's headers are there if .venv is.
set(bindings ${PROJECT_NAME}__rosidl_generator_py)
if(TARGET ${bindings})
  get_property(folders TARGET ${bindings} PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
  list(TRANSFORM folders REPLACE "^/.*/\\.venv.*" "$<BUILD_INTERFACE:\\0>")
  set_property(TARGET ${bindings} PROPERTY INTERFACE_INCLUDE_DIRECTORIES ${folders})
endif()

# The generator has installed a Python package of this name, so ament_python_install_package would clash with it.
set(python_package ${PYTHON_INSTALL_DIR}/${PROJECT_NAME})
install(DIRECTORY ${PROJECT_NAME}/ DESTINATION ${python_package}
  PATTERN "*.pyc" EXCLUDE PATTERN "*.nbi" EXCLUDE PATTERN "*.nbc" EXCLUDE)
install(DIRECTORY msg/ DESTINATION ${python_package}/messages/texts)
install(DIRECTORY config/ DESTINATION ${python_package}/parameters/preset_files FILES_MATCHING PATTERN "*.yaml")
install(FILES package.xml DESTINATION ${python_package})
install(DIRECTORY config launch resource DESTINATION share/${PROJECT_NAME} PATTERN "*.pyc" EXCLUDE)
# Users' own launch files name this place.
install(FILES resource/tracker.rviz DESTINATION share/${PROJECT_NAME}/config)

# Built in a virtual environment, the programs keep to its Python, so that it need not be active when they run.
set(python /usr/bin/env python3)
if(DEFINED ENV{VIRTUAL_ENV})
  set(python $ENV{VIRTUAL_ENV}/bin/python3)
endif()
list(JOIN python " " shebang)
foreach(program phdpmb tracker)
  file(READ scripts/${program} text)
  string(REPLACE "/usr/bin/env python3" "${shebang}" text "${text}")
  file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/draft/${program} "${text}")
  file(COPY ${CMAKE_CURRENT_BINARY_DIR}/draft/${program} DESTINATION ${CMAKE_CURRENT_BINARY_DIR}/programs
    FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/programs/${program} DESTINATION lib/${PROJECT_NAME})
endforeach()
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/programs/phdpmb DESTINATION bin)

option(PHDPMB_COMPILE_KERNELS "Compile the kernels for this processor, so that the first launch is ready at once" ON)
if(PHDPMB_COMPILE_KERNELS)
  install(CODE "
    execute_process(
      COMMAND ${shebang} -B -m phdpmb_ros.cli compile
        --into \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/${python_package}/compiled_kernels\"
      WORKING_DIRECTORY \"${CMAKE_CURRENT_SOURCE_DIR}\" RESULT_VARIABLE failed ERROR_VARIABLE complaint)
    if(failed)
      message(WARNING \"The kernels are not compiled, so the first launch will do it: \${complaint}\")
    endif()")
endif()

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  # The first run compiles the kernels.
  ament_add_pytest_test(tests test TIMEOUT 3600 WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()

# Newer ament_cmake installs the generator's empty __init__.py in ament_package(), so ours has to come after it.
install(CODE "
  set(folder \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/${python_package}\")
  file(REMOVE \"\${folder}/__init__.py\")
  file(INSTALL \"${CMAKE_CURRENT_SOURCE_DIR}/${PROJECT_NAME}/__init__.py\" DESTINATION \"\${CMAKE_INSTALL_PREFIX}/${python_package}\")")
