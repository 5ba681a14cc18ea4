project('kiosk', 'c')

vitrine = dependency('vitrine', default_options: ['layer=false', 'cli=false', 'default_library=static'])
executable('kiosk', 'kiosk.c', dependencies: [vitrine, dependency('vulkan')])
executable('kiosk-vulkan', 'kiosk.c', dependencies: dependency('vitrine-vulkan'))
