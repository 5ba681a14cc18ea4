"""Draws four coloured quarters with SDL3's renderer until the window is closed. ctypes spares SDL's headers."""

import sys
from ctypes import CDLL, byref, c_bool, c_char_p, c_float, c_int, c_uint32, c_uint64, c_void_p

INIT_VIDEO = 0x20
WINDOW_RESIZABLE = 0x20
EVENT_QUIT = 0x100

sdl = CDLL("libSDL3.so.0")
sdl.SDL_GetError.restype = c_char_p


def call(name, *arguments):
    function = getattr(sdl, "SDL_" + name)
    function.restype = c_bool
    return function(*arguments)


def must(name, *arguments):
    if not call(name, *arguments):
        sys.exit(f"SDL_{name}: {sdl.SDL_GetError().decode()}")


window, renderer, width, height = c_void_p(), c_void_p(), c_int(), c_int()
event = (c_uint32 * 32)()
must("Init", INIT_VIDEO)
must("CreateWindowAndRenderer", b"SDL3", 320, 240, c_uint64(WINDOW_RESIZABLE), byref(window), byref(renderer))
must("SetRenderVSync", renderer, 1)
while True:
    while call("PollEvent", event) and event[0] != EVENT_QUIT:
        pass
    if event[0] == EVENT_QUIT:
        break
    must("GetRenderOutputSize", renderer, byref(width), byref(height))
    half = (width.value / 2, height.value / 2)
    must("RenderClear", renderer)
    for at, colour in enumerate([(255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 255, 255)]):
        must("SetRenderDrawColor", renderer, *colour, 255)
        must("RenderFillRect", renderer, (c_float * 4)(at % 2 * half[0], at // 2 * half[1], *half))
    must("RenderPresent", renderer)
sdl.SDL_DestroyRenderer(renderer)
sdl.SDL_DestroyWindow(window)
sdl.SDL_Quit()
