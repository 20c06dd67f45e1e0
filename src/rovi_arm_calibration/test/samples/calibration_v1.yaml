version: 1
accepted: true
refusals: []
cameras:
  wrist:
    frame: wrist_color_optical_frame
    parent: gripperStator
    xyz: [0.030003035516789647, 3.793242398634627e-06, 0.060000538336387944]
    quaternion: [-0.4821830743525775, 0.4817994236010164, -0.5171762395688435, 0.5175881909887967]
    position_std: 0.0014799680768124573
    rotation_std: 0.0001565541238105422
markers:
  wrist:
    parent: world
    xyz: [0.7000011797374951, 3.210357417294407e-07, -2.419789647740539e-06]
    quaternion: [8.841540919325993e-09, 1.4423248280844297e-06, 0.14943786565794523,
      0.9887711182601956]
    position_std: 0.00016558947758925954
    rotation_std: 0.00016124802414656535
offsets:
  joint1: {nominal: 0.0, value: 0.0, std: 0.0, observed: false}
  joint2: {nominal: 0.0, value: -3.92021595806568e-06, std: 0.00035310552584728714,
    observed: true}
  joint3: {nominal: 0.0, value: 0.01999597145302688, std: 0.0008023116575762961, observed: true}
  joint4: {nominal: 0.0, value: 1.167210249466504e-05, std: 0.0007102806384105789,
    observed: true}
  joint5: {nominal: 0.0, value: 3.6905495184574313e-07, std: 0.00012590936710393368,
    observed: true}
  joint6: {nominal: 0.0, value: 0.0, std: 0.0, observed: false}
lengths:
  joint1: {nominal: 0.0585, value: 0.0585, std: 0.0, observed: false}
  joint2: {nominal: 0.045, value: 0.045, std: 0.0, observed: false}
  joint3: {nominal: 0.35, value: 0.3499949174711414, std: 0.00010476685973535912,
    observed: true}
  joint4: {nominal: 0.22532864886649456, value: 0.22983810324162576, std: 0.00014723469586080175,
    observed: true}
  joint5: {nominal: 0.07, value: 0.06999778729199387, std: 9.647474458522026e-05,
    observed: true}
  joint6: {nominal: 0.0492, value: 0.0492, std: 0.0014759983922135655, observed: false}
tip:
  link: gripperStator
  xyz: [0.149, 0.0, 0.0]
  std: 0.001484559385155135
held_out_error: 8.510618465607542e-06
unobserved: {joint1 offset: 'held as the gauge, because it trades against the cameras''
    yaw', joint6 offset: 'held as the gauge, because it trades against the mount of
    what the arm carries', joint1 length: 'held as the gauge, because it trades against
    the cameras'' positions', joint2 length: 'held as the gauge, because it trades
    against the cameras'' positions', joint6 length: the captures leave it near its
    prior}
rejected: []
agreement: {}
notes: []
