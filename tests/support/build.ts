import { execFileSync } from 'node:child_process';

/** Tests of the command run the bundle, as users do. */
export default function build() {
  execFileSync(process.execPath, ['scripts/bundle.js'], { stdio: 'inherit' });
}
