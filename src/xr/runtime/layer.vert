#version 450
#extension GL_GOOGLE_include_directive : require
#include "layer_constants.glsl"

layout(location = 0) out vec2 texel;

// A strip of two triangles, from the image's top left corner.
void main() {
    vec2 corner = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1);
    texel = layer.rect_offset + corner * layer.rect_extent;
    gl_Position = layer.centre + (2 * corner.x - 1) * layer.right + (1 - 2 * corner.y) * layer.up;
}
