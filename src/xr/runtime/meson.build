# Each becomes a list of SPIR-V words, for an array's initialiser.
compile_shader = [glslang, '--quiet', '-V', '-x', '-o', '@OUTPUT@', '@INPUT@']
layer_shaders = []
foreach output, arguments : {
  'layer.vert.inc': ['layer.vert', []],
  'layer.frag.inc': ['layer.frag', []],
  'layer_multisampled.frag.inc': ['layer.frag', ['-DMULTISAMPLED']],
}
  layer_shaders += custom_target(
    input: arguments[0],
    output: output,
    command: compile_shader + arguments[1],
    depend_files: 'layer_constants.glsl',
  )
endforeach
shared_module(
  'openxr_vitrine',
  'action_commands.cpp',
  'composition.cpp',
  'frame_clock.cpp',
  'input_commands.cpp',
  'instance_commands.cpp',
  'interaction_profiles.cpp',
  'layer_pipelines.cpp',
  'layer_renderer.cpp',
  'negotiation.cpp',
  'paths.cpp',
  'preview_session.cpp',
  'screen.cpp',
  'session_commands.cpp',
  'space_commands.cpp',
  'system_commands.cpp',
  'vulkan_commands.cpp',
  layer_shaders,
  cpp_args: strict,
  # It has a copy of the library inside, so that it never meets another version of Vitrine in the program.
  link_with: libvitrine.get_static_lib(),
  dependencies: [core, openxr_headers, dependency('dl')],
  gnu_symbol_visibility: 'inlineshidden',
  link_args: ['-Wl,--no-undefined', '-Wl,--version-script=' + meson.current_source_dir() / 'runtime.map'],
  link_depends: 'runtime.map',
  install: true,
  install_dir: get_option('libdir') / 'vitrine',
)
