"""The bundled scenarios, installed as `hetnet_des.bundled`."""
