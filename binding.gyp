# The node-gyp build. Sources and flags come from scripts/native-config.mjs.
{
  'targets': [{
    'target_name': 'rankwise',
    'sources': ['<!@(node scripts/native-config.mjs sources)'],
    'include_dirs': ['<!@(node scripts/native-config.mjs includes)'],
    'defines': ['<!@(node scripts/native-config.mjs defines)'],
    'cflags_cc!': ['-fno-exceptions', '-fno-rtti'],
    'cflags_cc': ['<!@(node scripts/native-config.mjs flags)'],
    'ldflags': ['<!@(node scripts/native-config.mjs linkFlags)'],
    'libraries': ['<!@(node scripts/native-config.mjs libraries)'],
  }],
}
