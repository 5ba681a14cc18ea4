wayland_client = dependency('wayland-client', version: '>= 1.20', required: get_option('wayland'))
wayland_protocols = dependency('wayland-protocols', version: '>= 1.24', required: get_option('wayland'))
wayland_scanner = find_program('wayland-scanner', native: true, required: get_option('wayland'))
platforms += {'wayland': wayland_client.found() and wayland_protocols.found() and wayland_scanner.found()}
if not platforms['wayland']
  subdir_done()
endif

# A protocol that the installed package lacks is compiled out.
protocol_files = {}
protocol_code = []
protocol_headers = []
foreach name, path : {
  'xdg-shell': 'stable/xdg-shell/xdg-shell.xml',
  'presentation-time': 'stable/presentation-time/presentation-time.xml',
  'linux-dmabuf': 'unstable/linux-dmabuf/linux-dmabuf-unstable-v1.xml',
  'tearing-control': 'staging/tearing-control/tearing-control-v1.xml',
  'fifo': 'staging/fifo/fifo-v1.xml',
  'commit-timing': 'staging/commit-timing/commit-timing-v1.xml',
  'color-management': 'staging/color-management/color-management-v1.xml',
  'drm-syncobj': 'staging/linux-drm-syncobj/linux-drm-syncobj-v1.xml',
}
  file = wayland_protocols.get_variable('pkgdatadir') / path
  present = import('fs').exists(file)
  if present and name == 'drm-syncobj'
    syncobj_libdrm = dependency('libdrm', version: '>= 2.4.112', required: false)
    present = syncobj_libdrm.found()
    core_dependencies += syncobj_libdrm
  endif
  config.set10('VITRINE_' + name.underscorify().to_upper(), present)
  if present
    protocol_files += {name: file}
    protocol_code += custom_target(input: file, output: name + '.c', command: [wayland_scanner, 'private-code', '@INPUT@', '@OUTPUT@'])
    protocol_headers += custom_target(input: file, output: name + '-client.h', command: [wayland_scanner, 'client-header', '@INPUT@', '@OUTPUT@'])
  endif
endforeach

protocols = declare_dependency(
  sources: protocol_headers,
  include_directories: include_directories('.', is_system: true),
  dependencies: wayland_client,
)
core_dependencies += protocols
core_sources += protocol_code + files(
  'dma_buf_feedback.cpp',
  'wayland_color.cpp',
  'wayland_dma_buf.cpp',
  'wayland_explicit_sync.cpp',
  'wayland_connection.cpp',
  'wayland_own_window.cpp',
  'wayland_read_timeout.cpp',
  'wayland_timing.cpp',
  'wayland_window.cpp',
)
