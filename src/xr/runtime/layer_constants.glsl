// LayerConstants of layer_pipelines.hpp.
layout(push_constant) uniform LayerConstants {
    vec4 centre;
    vec4 right;
    vec4 up;
    vec2 rect_offset;
    vec2 rect_extent;
    uint uses_alpha;
    uint unpremultiplied;
    uint samples;
} layer;
