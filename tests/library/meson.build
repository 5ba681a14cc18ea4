# Volk's pointers have the names of the loader's functions, so it needs a program of its own.
meson.get_compiler('c').has_header('volk.h', dependencies: vulkan_headers, required: true)
executable('volk-client', 'volk_client.c', dependencies: [vitrine, dependency('dl')])

# The example driver as it must not be linked, with the copy of Vitrine that programs use.
shared_module('example_driver', driver_source, dependencies: driver_dependencies, link_with: libvitrine.get_shared_lib())
import('fs').copyfile('../../examples/driver/example_driver.json')

# Xlib's macros and Vulkan-Hpp's settings must stay in the files that include them.
window_libraries = [dependency('glfw3'), dependency('sdl2', include_type: 'system')]
compiled_alone = static_library(
  'compiled-alone',
  'vulkan_loaders_test.cpp',
  'window_libraries_test.cpp',
  dependencies: [harness.partial_dependency(compile_args: true, includes: true), gtest, window_libraries],
  override_options: quick_build + ['unity=off'],
)

test_programs += {
  'library-tests': {
    'sources': files(
      'cpp_header_test.cpp',
      'desktop.cpp',
      'event_loop_test.cpp',
      'examples_test.cpp',
      'imgui_example_test.cpp',
      'instance_calls_test.cpp',
      'presenter_calls_test.cpp',
      'presenter_output_test.cpp',
    ),
    'dependencies': [declare_dependency(link_whole: compiled_alone), window_libraries],
  },
}
