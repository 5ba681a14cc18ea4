platforms = {'headless': get_option('headless').allowed()}
if platforms['headless']
  core_sources += files('headless/headless_window.cpp')
endif

libdrm = dependency('libdrm', version: '>= 2.4.112', required: get_option('drm'))
subdir('drm')
subdir('wayland')
subdir('xcb')

foreach name, built : platforms
  config.set10('VITRINE_' + name.to_upper(), built)
endforeach
