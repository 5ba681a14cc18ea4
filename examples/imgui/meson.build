imgui = dependency('imgui', version: ['>= 1.86', '< 1.90.3'], include_type: 'system', required: get_option('tests'))
sdl2 = dependency('sdl2', include_type: 'system', required: get_option('tests'))
if not imgui.found() or not sdl2.found()
  subdir_done()
endif

# Debian keeps the backends' headers with the others, and their sources with the documentation.
imgui_backends = [
  '-isystem' + imgui.get_variable('includedir') / 'backends',
  '-isystem' + imgui.get_variable('prefix') / 'share/doc/libimgui-dev/examples/backends',
]
if cpp.has_header('imgui_impl_vulkan.cpp', args: imgui_backends, required: get_option('tests'))
  executable(
    'imgui',
    'backends.cpp',
    'damage.cpp',
    'main.cpp',
    'renderer.cpp',
    cpp_args: imgui_backends,
    dependencies: [vitrine_vulkan, imgui, sdl2],
  )
endif
