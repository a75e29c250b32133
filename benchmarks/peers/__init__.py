"""obdb against Oxigraph and Virtuoso, side by side over HTTP. The method is in the docs."""
