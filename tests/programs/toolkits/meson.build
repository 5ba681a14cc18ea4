foreach name : ['quarters.qml', 'quarters_gtk4.py', 'quarters_sdl3.py']
  configure_file(input: name, output: name, copy: true)
endforeach
