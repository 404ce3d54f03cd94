#!/usr/bin/env bash
# A half-size BT.709 proxy of an HDR10 clip: ffmpeg decodes and scales, gamutmap maps, ffmpeg encodes.
#   ffmpeg_pipe.sh INPUT OUTPUT.mp4 [GAMUTMAP OPTIONS...]
set -euo pipefail
input=${1:?give the input} output=${2:?give the output}
shift 2
ffmpeg=${FFMPEG:-ffmpeg}

# Raw NUT keeps timestamps and audio but no colour tags, so --from names the source and setparams tags the result.
"$ffmpeg" -v error -nostdin -i "file:$input" -map 0:v:0 -map '0:a?' -fps_mode passthrough \
    -vf 'scale=trunc(iw/4)*2:trunc(ih/4)*2' -c:v rawvideo -c:a pcm_s24le -f nut - |
    gamutmap - - --from hdr10 --to bt709 "$@" |
    "$ffmpeg" -v error -y -f nut -i - -map 0 -fps_mode passthrough \
        -vf setparams=color_primaries=bt709:color_trc=bt709:colorspace=bt709:range=tv,format=yuv420p \
        -c:v libx264 -crf 18 -c:a aac "file:$output"
