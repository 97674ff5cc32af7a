// Each entry names one commit and the hash of each file, so that a repository's later changes reach nobody.

export const BUILT_IN_ENTRIES = [
  {
    name: 'minilm',
    description: 'English text embeddings',
    licence: 'Apache-2.0',
    repository: 'sentence-transformers/all-MiniLM-L6-v2',
    commit: '1110a243fdf4706b3f48f1d95db1a4f5529b4d41',
    files: [
      { path: '1_Pooling/config.json', size: 190, hash: 'd1514c3162bbe87b343f565fadc62e6c06f04f03' },
      { path: 'config.json', size: 612, hash: '72b987fd805cfa2b58c4c8c952b274a11bfd5a00' },
      { path: 'config_sentence_transformers.json', size: 116, hash: 'fd1b291129c607e5d49799f87cb219b27f98acdf' },
      {
        path: 'model.safetensors',
        size: 90868376,
        hash: '53aa51172d142c89d9012cce15ae4d6cc0ca6895895114379cacb4fab128d9db',
      },
      { path: 'modules.json', size: 349, hash: '952a9b81c0bfd99800fabf352f69c7ccd46c5e43' },
      { path: 'sentence_bert_config.json', size: 53, hash: '59d594003bf59880a884c574bf88ef7555bb0202' },
      { path: 'tokenizer.json', size: 466247, hash: 'cb202bfe2e3c98645018a6d12f182a434c9d3e02' },
      { path: 'tokenizer_config.json', size: 350, hash: 'c79f2b6a0cea6f4b564fed1938984bace9d30ff0' },
    ],
  },
  {
    name: 'minilm-multilingual',
    description: 'Text embeddings in 50 languages',
    licence: 'Apache-2.0',
    repository: 'sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2',
    commit: 'e8f8c211226b894fcb81acc59f3b34ba3efd5f42',
    files: [
      { path: '1_Pooling/config.json', size: 190, hash: 'd1514c3162bbe87b343f565fadc62e6c06f04f03' },
      { path: 'config.json', size: 645, hash: 'c06d5b49495f044e6380e68a60538be17a6bd5d1' },
      { path: 'config_sentence_transformers.json', size: 122, hash: 'b974b349cb2d419ada11181750a733ff82f291ad' },
      {
        path: 'model.safetensors',
        size: 470641600,
        hash: 'eaa086f0ffee582aeb45b36e34cdd1fe2d6de2bef61f8a559a1bbc9bd955917b',
      },
      { path: 'modules.json', size: 229, hash: 'f7640f94e81bb7f4f04daf1668850b38763a13d9' },
      { path: 'sentence_bert_config.json', size: 53, hash: '5fd10429389515d3e5cccdeda08cae5fea1ae82e' },
      {
        path: 'tokenizer.json',
        size: 9081518,
        hash: '2c3387be76557bd40970cec13153b3bbf80407865484b209e655e5e4729076b8',
      },
      { path: 'tokenizer_config.json', size: 526, hash: '3c1b565ae10a15a1d0c31096f834af2fd9359e91' },
    ],
  },
  {
    name: 'minilm-reranker',
    description: 'Scores English passages for a query',
    licence: 'Apache-2.0',
    repository: 'cross-encoder/ms-marco-MiniLM-L6-v2',
    commit: '233902d25c440f23af6f7d6e94d2946bac0bee0a',
    files: [
      { path: 'config.json', size: 794, hash: '88bc4f74b33a2073abc9a66cb532b889448ac3ed' },
      {
        path: 'model.safetensors',
        size: 90870598,
        hash: '821d1aa69520101d6e0737f78a042ae25b19e5cb9160701909d10434f4aeb0ae',
      },
      { path: 'tokenizer.json', size: 711396, hash: '688882a79f44442ddc1f60d70334a7ff5df0fb47' },
      { path: 'tokenizer_config.json', size: 1330, hash: 'a2435fedfac32b9ad70f052d4f84007730cd3109' },
    ],
  },
  {
    name: 'dinov2-small',
    description: 'Photo embeddings',
    licence: 'Apache-2.0',
    repository: 'facebook/dinov2-small',
    commit: 'ed25f3a31f01632728cabb09d1542f84ab7b0056',
    files: [
      { path: 'config.json', size: 547, hash: '5664b325e6258d3960fad8c4c1cff958f3cc2272' },
      {
        path: 'model.safetensors',
        size: 88249960,
        hash: 'ae1e99fcefd534ed978cdeb8326f08030c96e28b7a81ffcbc98a857c84d14be1',
      },
      { path: 'preprocessor_config.json', size: 436, hash: 'ff5b47c2edcd1d3556d63c01a65d93b58b9efce1' },
    ],
  },
  {
    name: 'resnet-18',
    description: 'Photo embeddings, weaker and faster',
    licence: 'Apache-2.0',
    repository: 'timm/resnet18.a1_in1k',
    commit: '491b427b45c94c7fb0e78b5474cc919aff584bbf',
    files: [
      { path: 'config.json', size: 755, hash: '416530229513d02f9c74c6a11b8e3ea9d0bdaef0' },
      {
        path: 'model.safetensors',
        size: 46807446,
        hash: '80c49dee3da4822c009c5a7fe591e9223c5a2cfcf95a4067ca4dfb5a7b89c612',
      },
    ],
  },
  {
    name: 'chronos-2',
    description: 'Forecasts, with covariates',
    licence: 'Apache-2.0',
    repository: 'amazon/chronos-2',
    commit: '915ec4364a8c2ad819c5cbfaf17fb092943969b0',
    files: [
      { path: 'config.json', size: 1067, hash: 'f3207394965100a2aa18820b87da3d2bbad3b1f0' },
      {
        path: 'model.safetensors',
        size: 477930472,
        hash: 'ddcda3c7508bf2528087723e98a20707cc04b7f370ae275a9fd88078ddba4f42',
      },
    ],
  },
  {
    name: 'chronos-bolt-small',
    description: 'Forecasts of one series at a time',
    licence: 'Apache-2.0',
    repository: 'amazon/chronos-bolt-small',
    commit: 'a910a04544e1ca518777f0ebc30f0ca2a0ea08bb',
    files: [
      { path: 'config.json', size: 1121, hash: 'd8f9b65552d4d211e28d332ad5666484092bbf77' },
      {
        path: 'model.safetensors',
        size: 190888824,
        hash: '06a6a19bbe74bc10a9cd193bd4bf2bf638ae07f7e0d51653ae7ab8ea968a21dd',
      },
    ],
  },
  {
    name: 'chronos-bolt-tiny',
    description: 'The same, weaker and faster',
    licence: 'Apache-2.0',
    repository: 'amazon/chronos-bolt-tiny',
    commit: 'b2a474ce261ca45f27a2113e01fc731cf34f9095',
    files: [
      { path: 'config.json', size: 1120, hash: 'd57acc2ef40d0a0d71be5ecdeeec067256b59cc8' },
      {
        path: 'model.safetensors',
        size: 34622352,
        hash: '75068728d376d2bec670379eeef4bfb4d24c0cfe24d957451f8d19b447030a32',
      },
    ],
  },
];
