# CMakeLists.txt and scripts/prebuild.js build the same addon: keep the flags of the three in step.
{
  'targets': [
    {
      'target_name': 'vmclock',
      'sources': [
        '<!@(node -p "fs.readdirSync(\'native\', { recursive: true }).filter((f) => f.endsWith(\'.cc\')).map((f) => \'native/\' + f).join(\' \')")',
      ],
      'include_dirs': ['<(module_root_dir)/native', '<!(node -p "require(\'node-addon-api\').include_dir")'],
      'defines': [
        'NAPI_VERSION=8',
        'NAPI_DISABLE_CPP_EXCEPTIONS',
        # Without this, an error on a worker that is being terminated aborts the process.
        'NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS',
      ],
      'cflags': ['-Wall', '-Wextra', '-fvisibility=hidden', '-fno-plt'],
      # The SIGBUS handler must outlive the worker that happened to load the addon.
      'ldflags': ['-Wl,-z,nodelete'],
    },
  ],
}
