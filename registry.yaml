# The built-in plugins and the bundled examples.
format: 1
plugins:
  ssep: {module: yangbaxter_plugins.ssep}
  asep: {module: yangbaxter_plugins.asep}
  tasep: {module: yangbaxter_plugins.tasep}
  d2: {module: yangbaxter_plugins.d2}
examples: {}
