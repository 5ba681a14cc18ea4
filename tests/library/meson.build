# Volk's pointers have the names of the loader's functions, so it needs a program of its own.
meson.get_compiler('c').has_header('volk.h', dependencies: vulkan_headers, required: true)
executable('volk-client', 'volk_client.c', dependencies: [vitrine, dependency('dl')])

test_programs += {
  'library-tests': {
    'sources': files(
      'cpp_header_test.cpp',
      'desktop.cpp',
      'event_loop_test.cpp',
      'examples_test.cpp',
      'instance_calls_test.cpp',
      'presenter_calls_test.cpp',
      'presenter_output_test.cpp',
      'vulkan_loaders_test.cpp',
      'window_libraries_test.cpp',
    ),
    'dependencies': [dependency('glfw3'), dependency('sdl2', include_type: 'system')],
    # Xlib's macros and Vulkan-Hpp's settings must stay in the files that include them.
    'options': quick_build + ['unity=off'],
  },
}
