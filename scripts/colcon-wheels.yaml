build:
  symlink-install: true
  cmake-args: [-DBUILD_TESTING=OFF, --no-warn-unused-cli, -Wno-dev]
