"""Panel views, the server and the report: the only code that imports Panel, HoloViews, GeoViews or Bokeh."""
