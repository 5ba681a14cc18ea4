# libvitrine-vulkan has all of libvitrine in it, so that a program can ship it as one file.

vulkan_include_directory = vulkan.get_variable(pkgconfig: 'includedir', default_value: '.')
loader_exports = custom_target(
  input: ['list_exports.py', 'prototypes.hpp'],
  output: 'exports.inc',
  depfile: 'exports.inc.d',
  command: [find_program('python3'), '@INPUT0@', '@OUTPUT@', '@INPUT1@', cpp.cmd_array(), '-I' + vulkan_include_directory, '-MD', '-MF', '@DEPFILE@', '-MT', '@OUTPUT@'],
)

libvitrine_vulkan = shared_library(
  'vitrine-vulkan',
  'exports.cpp',
  'system_loader.cpp',
  loader_exports,
  cpp_args: strict + ['-fno-lto'],  # Link-time optimisation loses .symver directives.
  link_whole: libvitrine.get_static_lib(),
  dependencies: [core_dependencies, vulkan, dependency('dl')],
  include_directories: includes,
  gnu_symbol_visibility: 'inlineshidden',
  link_args: [
    '-Wl,--version-script=' + meson.current_source_dir() / 'vitrine-vulkan.map',
    # It takes no symbol from the loader by name, and must depend on it all the same.
    '-Wl,--no-as-needed',
    # Toolkits unload their Vulkan library, while the loader and the program may still point into it.
    '-Wl,-z,nodelete',
  ],
  link_depends: 'vitrine-vulkan.map',
  soversion: 1,
  install: true,
)

# The loader comes second, for commands that are newer than the headers of this build.
vitrine_vulkan = declare_dependency(link_with: libvitrine_vulkan, dependencies: vulkan, include_directories: include_directories('../../include'))
meson.override_dependency('vitrine-vulkan', vitrine_vulkan)

import('pkgconfig').generate(
  name: 'Vitrine for Vulkan',
  filebase: 'vitrine-vulkan',
  description: 'The Vulkan loader with Vitrine on top',
  version: meson.project_version(),
  libraries: ['-L${libdir}', '-lvitrine-vulkan'],
  requires: 'vulkan',
)
