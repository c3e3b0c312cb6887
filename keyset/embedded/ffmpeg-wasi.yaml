# The release keys of ffmpeg-wasi, the default publisher, as pins.
modseal-keyset: 1
keys:
  - id: 1698ceea3728c7e5cc89288675e643c1e9b6110ae88575aeaa15148eb9630a76
    name: ffmpeg-wasi release key v1
    wkd: ffmpeg-wasi-release-v2@phpboyscout.uk
  - id: 1cfe5cf7ff2302ca078c7d8d5b427e065b706db0f1924804f0e284dca2e6d4cb
    name: ffmpeg-wasi release key v2
    wkd: ffmpeg-wasi-release-v2@phpboyscout.uk
