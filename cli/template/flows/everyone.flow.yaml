steps:
  greetings:
    task: greet
    forEach: ${{ Inputs.names ?? ["world"] }}
    with:
      name: ${{ item }}
    retry: true
output: ${{ steps.greetings.join(" ") }}
