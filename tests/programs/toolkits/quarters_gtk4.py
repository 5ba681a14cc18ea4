"""Shows quarters.png over a GTK 4 window until that is closed. ctypes spares GTK's headers."""

from ctypes import CDLL, c_void_p

CONTENT_FIT_FILL = 0

gtk = CDLL("libgtk-4.so.1")
for maker in (gtk.gtk_window_new, gtk.gtk_picture_new_for_filename, gtk.gtk_window_get_toplevels):
    maker.restype = c_void_p

gtk.gtk_init()
window = c_void_p(gtk.gtk_window_new())
picture = c_void_p(gtk.gtk_picture_new_for_filename(b"quarters.png"))
gtk.gtk_picture_set_content_fit(picture, CONTENT_FIT_FILL)
gtk.gtk_window_set_child(window, picture)
gtk.gtk_window_present(window)
while gtk.g_list_model_get_n_items(c_void_p(gtk.gtk_window_get_toplevels())) > 0:
    gtk.g_main_context_iteration(None, True)
