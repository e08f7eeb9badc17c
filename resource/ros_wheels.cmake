# The ROS wheels on PyPI export include folders of the machine that built them, and CMake refuses
# a target that names a missing folder. In a ROS installation this changes nothing.
function(icenav_drop_missing_includes)
  get_directory_property(targets IMPORTED_TARGETS)
  list(FILTER targets INCLUDE REGEX "__rosidl_generator_py$")
  foreach(target IN LISTS targets)
    get_property(folders TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
    foreach(folder IN LISTS folders)
      if(IS_ABSOLUTE "${folder}" AND NOT EXISTS "${folder}")
        list(REMOVE_ITEM folders "${folder}")
      endif()
    endforeach()
    set_property(TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES ${folders})
  endforeach()
endfunction()

# Our own wheel must not do the same. CMake also refuses to export a .venv inside the checkout.
function(icenav_keep_includes_private target)
  get_property(folders TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
  set_property(TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES "$<BUILD_INTERFACE:${folders}>")
endfunction()

# Most of the compiler's time goes into the same headers, once for each message. So each of these
# libraries is compiled as one file. That holds for the pinned generators, and is not tried on others.
function(icenav_build_quickly)
  foreach(kind generator_py typesupport_c typesupport_cpp typesupport_fastrtps_c
      typesupport_fastrtps_cpp)
    set_target_properties(${PROJECT_NAME}__rosidl_${kind}
      PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  endforeach()
  # These hold only tables and accessors, and do not compile as one file.
  target_precompile_headers(${PROJECT_NAME}__rosidl_typesupport_introspection_cpp
    PRIVATE <algorithm> <array> <memory> <stdexcept> <string> <vector>)
  # The nodes run only the C libraries, which copy fields and gain nothing from more than -O1.
  foreach(kind typesupport_cpp typesupport_fastrtps_cpp typesupport_introspection_cpp
      typesupport_introspection_c)
    target_compile_options(${PROJECT_NAME}__rosidl_${kind} PRIVATE -O0)
  endforeach()
  foreach(kind generator_c generator_py typesupport_fastrtps_c)
    target_compile_options(${PROJECT_NAME}__rosidl_${kind} PRIVATE -O1)
  endforeach()
endfunction()
