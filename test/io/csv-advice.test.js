// Where a file can be read in several ways, its one message gives each way, and each of them works.
import { expect, test } from 'vitest';
import { readMatrix } from '../../lib/io/read-matrix.js';
import { adviceIn } from './csv-tables.js';
import { read } from './files.js';

function messageOf(bytes) {
  try {
    readMatrix(bytes);
  } catch (error) {
    expect(error.code).toBe('ERR_FILE_FORMAT');
    return error.message;
  }
  throw new Error('the file was read');
}

/** The sets of options between which one refusal chooses. */
function choicesIn(refusal) {
  const advice = refusal.slice(refusal.indexOf(';'));
  const ways = advice.split(/ or |; |, and (?=missing)/).map((part) => adviceIn(`;${part}`));
  return ways.filter((way) => way.length > 0);
}

/** Those of a message's first refusal, each with the first way out of every refusal that would follow it. */
function waysIn(message) {
  const [ways, ...later] = message.split('; after that, ').map(choicesIn);
  return ways.map((way) => Object.fromEntries([...later.flatMap(([first]) => first), ...way]));
}

// The file, the cause that its message names, and the matrix that each way then gives, in the message's order.
test.each([
  ['Berlin 1,5\nBonn 2,5', /parted in two ways/, ['5;5', '1.5;2.5']],
  ['1,2-diol 7\n2,4-D 8', /parted in two ways/, ['7;8', '1;2']],
  ['2019,2020\n1.5,-2\n3,4', /look like labels/, ['1.5,-2;3,4', '2019,2020;1.5,-2;3,4']],
  [
    '9.9,9.8,9.7,9.6\n11,14,9,3\n21,2,31,8',
    /look like labels/,
    ['11,14,9,3;21,2,31,8', '9.9,9.8,9.7,9.6;11,14,9,3;21,2,31,8'],
  ],
  [
    '900,810,650,640\n0.1,0.4,0.2,0.3\n0.3,0.1,0.5,0',
    /look like labels/,
    ['0.1,0.4,0.2,0.3;0.3,0.1,0.5,0', '900,810,650,640;0.1,0.4,0.2,0.3;0.3,0.1,0.5,0'],
  ],
  ['nm,700,690\nA,0.1,0.2\nB,0.3,0.1', /look like labels/, ['0.1,0.2;0.3,0.1', '700,690;0.1,0.2;0.3,0.1']],
  [
    '655,560,482\n0.1,0.4,0.2\n0.3,0.1,0',
    /look like labels/,
    ['0.1,0.4,0.2;0.3,0.1,0', '655,560,482;0.1,0.4,0.2;0.3,0.1,0'],
  ],
  [
    'Probe,2.2,1.6,0.5\nA,0.1,0.4,0.2\nB,0.3,0.1,0',
    /look like labels/,
    ['0.1,0.4,0.2;0.3,0.1,0', '2.2,1.6,0.5;0.1,0.4,0.2;0.3,0.1,0'],
  ],
  [
    ',x,y\n,mean,low\ncity,,\nA,1,2\nB,4,7',
    /second line of text.*after that, line 3.*missing/,
    ['1,2;4,7', '1,2;4,7'],
  ],
  [
    'Sold,2019,2020,2021\nA,1,2,5\nB,4,7,3\n,,,\nBought,2019,2020,2021\nA,3,1,8',
    /data row 3 repeats the header/,
    ['1,2,5;4,7,3', '1,2,5;4,7,3;2019,2020,2021;3,1,8'],
  ],
  [
    'id,x,y\nA,12,30\nB,41,7\nTotal,53,37\nShare,0.6,0.4',
    /"Total" may hold the totals/,
    ['12,30;41,7', '12,30;41,7;53,37;0.6,0.4'],
  ],
  [
    'Sold,2019,2020\nA,1,2\nB,4,7\n\nBought,2019,2020\nA,3,1\nB,1,1',
    /look like labels.*after that, data row 3 repeats the header/,
    ['1,2;4,7', '2019,2020;1,2'],
  ],
  [
    'Measurement\t\nVersion\t2\nSeparator\tTab\n\t\nChannels\t2\t\t\nSamples\t3\t3\t\nEnd\t\t\t\nX\tV0\tV1\tComment\n0.0\t1.2\t3.4\n0.1\t1.3\t3.1\n0.2\t1.1\t3.9',
    /2 fields but line 9 has 3/,
    ['0,1.2,3.4;0.1,1.3,3.1;0.2,1.1,3.9'],
  ],
  [
    'leaf,663,645\noak,0.8,0.3\nash,0.6,0.2',
    /look like labels/,
    ['0.8,0.3;0.6,0.2', '663,645;0.8,0.3;0.6,0.2'],
  ],
  [
    '680,630,470\n70.6,49.8,52.7\n20.2,86.8,74.5',
    /look like labels/,
    ['70.6,49.8,52.7;20.2,86.8,74.5', '680,630,470;70.6,49.8,52.7;20.2,86.8,74.5'],
  ],
  [
    'Name;Prices\nId;1759\nUpdated;12/07/2024\nPeriod;\n2023-01;110,74\n2023-02;116,11',
    /"12.07.2024" is text/,
    ['1759', '110.74;116.11'],
  ],
  ['page,views\na,"1,200"\nb,300', /decimal mark or a thousands separator/, ['1200;300', '1.2;300']],
  ['1,x\n4,5\n7,2', /text in a line that also has numbers/, ['4,5;7,2', '1;4;7']],
  ['10%,20%\n1.5,-2\n3,4', /not a plain number/, ['1.5,-2;3,4']],
  [',7.5\n1,2\n0,4', /cell is empty/, ['2;4', '1,2;0,4']],
  ['age,mass\nmoons,stone\n1,2\n4,5', /second line of text/, ['1,2;4,5', '1,2;4,5']],
  ['x\n1,5\n2,5', /1 field but line 2 has 2/, ['1.5;2.5', '1,5;2,5']],
  ['a,b\n1,1.5,-2\n2,3,4', /2 fields but line 2 has 3/, ['1.5,-2;3,4', '1,1.5,-2;2,3,4']],
  ['#a b\n1 1.5 -2\n2 3 4\n3 5 6', /2 fields but line 2 has 3/, ['1.5,-2;3,4;5,6', '1,1.5,-2;2,3,4;3,5,6']],
  ['Results,,\np,1.5,-2\nq,3,4', /1 field but line 2 has 3/, ['1.5,-2;3,4', '1.5,-2;3,4']],
  ['Results, final, draft\nBy Jo, Al, Bo\n1.5,-2\n3,4', /3 fields but line 3 has 2/, ['1.5,-2;3,4']],
  ['a;b\n1.234;2\n7;5', /decimal mark or a thousands separator/, ['1234,2;7,5', '1.234,2;7,5']],
  ['a,b\n1,\n3,4\n5,8', /is empty/, ['3,4;5,8', '1,6;3,4;5,8']],
  [
    'a,b,c\n1,2,3\n4,(D),6\n7,8,(X)\n2,1,5\n9,4,4',
    /text in a column of numbers/,
    ['1;4;7;2;9', '1;4;7;2;9', '1,2,3;2,1,5;9,4,4'],
  ],
  ['a,b\nND,2\n3,4\n5,1', /is text, but line 3 has a number/, ['2;4;1', '2;4;1', '3,4;5,1']],
  ['a,b\n1,5%\n3,6\n4,7%', /mixes percentages/, ['1;3;4', '1;3;4']],
  ['a,b\n1,£5\n3,$6\n4,£1', /prices in £/, ['1;3;4', '1;3;4']],
  ['a,b\n1,<5\n3,<6', /not a plain number/, ['1;3', '1;3']],
  ['a,b,c\n1,<5,2\n3,6,(4)', /not a plain number/, ['1;3', '1;3']],
  ['a,b,\n1,2,\n3,4,7\n5,1,', /outside the columns/, ['1,2;3,4;5,1', '1,2;3,4;5,1']],
  ['u,v\n"[1,2]","[3,4]"\n"[5,6]","[7,9]"', /each hold vectors/, ['1,2;5,6', '1,2,3,4;5,6,7,9']],
  ['x,y\n2,3\n4,7\n3,2\n5,4\n14,16', /totals or means/, ['2,3;4,7;3,2;5,4', '2,3;4,7;3,2;5,4;14,16']],
  [
    'x,y\n2,3\n4,7\n3,2\nChecksum,1234',
    /"Checksum" is text/,
    ['3;7;2;1234', '3;7;2;1234', '2,3;4,7;3,2', '2,3;4,7;3,2'],
  ],
  ['x,y\n2,3\n4,7\nu,v\n1,9\n8,5', /"u" is text/, ['2,3;4,7;1,9;8,5', '2,3;4,7', '1,9;8,5']],
  ['1,2\n3,5\n\n1,2,4\n5,3,1\n7,7,2', /2 fields but line 4 has 3/, ['1,2,4;5,3,1;7,7,2']],
  [Buffer.from('\xf0\xee\xf1\xf2,b\n1,2', 'latin1'), /neither UTF-8/, ['1,2']],
  [
    '2019;2020\n1.234;NA\n7;5\n8;2',
    /look like labels.*after that.*decimal.*after that.*missing/,
    ['7,5;8,2', '2019,2020;7,5;8,2'],
  ],
  ['1,2-diol 7\n3,5-T NA\n2,4-D 8\n1,3-D 9', /parted in two ways.*after that.*missing/, ['7;8;9', '1;3;2;1']],
])('%j', async (content, cause, matrices) => {
  const message = messageOf(Buffer.from(content));
  expect(message).toMatch(cause);
  const results = [];
  for (const options of waysIn(message)) results.push((await read(content, options)).rows.join(';'));
  expect(results, message).toEqual(matrices);
});
