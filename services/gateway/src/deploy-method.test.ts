import { DeployRequest } from '#protocol';
import { CompileResponse } from '#protocol/internal';
import { deployMethod } from './deploy-method';
import { engineAsker } from './engine-calls';

/** Each engine refuses the flow under its own name, so that the error tells whose answer counted. */
function deployOn(engines: Record<string, { knowsFiles: boolean }>, files: { path: string }[]): Promise<unknown> {
  const clients = Object.entries(engines).map(([name, fields]) => ({
    compile: (_request, _metadata, _options, done) =>
      done(null, CompileResponse.fromPartial({ ...fields, errors: [name] })),
  }));
  const context = { engineChannel: { metadata() {} } } as never;
  const ask = engineAsker(context, { clients } as never, { announce() {} } as never);
  return deployMethod(context, ask).handle(DeployRequest.fromPartial({ name: 'a', files }), undefined as never);
}

test('an engine that passes over imported files compiles only flows without any', async () => {
  const [earlier, current] = [{ knowsFiles: false }, { knowsFiles: true }];
  const files = [{ path: './a.js' }];
  await expect(deployOn({ earlier, current }, [])).rejects.toThrow('earlier');
  await expect(deployOn({ earlier, current }, files)).rejects.toThrow('current');
  await expect(deployOn({ earlier }, files)).rejects.toMatchObject({ code: 'FAILED_PRECONDITION' });
});
