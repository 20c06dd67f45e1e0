version: 1
arm:
  version: 1
  urdf: package://example-robot-data/robots/z1_description/urdf/z1.urdf
  tip:
    link: gripperStator
    xyz: [0.149, 0.0, 0.0]
  scale: {joint: joint3}
  home: {joint1: 0.0, joint2: 0.6, joint3: -0.7, joint4: 0.0, joint5: 0.0, joint6: 0.0}
  ranges:
    joint1: [-1.0, 1.0]
    joint2: [0.6, 2.4]
    joint3: [-2.2, -0.7]
    joint4: [-0.9, 0.9]
    joint5: [-0.9, 0.9]
    joint6: [-1.6, 1.6]
  workspace:
    min: [-0.45, -0.6, 0.06]
    max: [0.75, 0.6, 0.8]
  segment:
    link: link02
    shoulder: [-0.05, 0.0, 0.0]
    elbow: [-0.28, 0.0, 0.0]
    hsv_min: [15, 80, 100]
    hsv_max: [35, 255, 255]
settings: {joint_frames: never}
cameras:
  wrist: {frame: wrist_color_optical_frame, on_arm: true}
  side:
    intrinsics:
      fx: 50.0
      fy: 50.0
      cx: 31.5
      cy: 23.5
      width: 64
      height: 48
      distortion: [-0.1, 0.0, 0.0, 0.0, 0.0]
    frame: side_color_optical_frame
    on_arm: false
    base_pixel: [30.0, 40.0]
captures:
- name: '00'
  positions: {joint1: 0.024, joint2: 2.311, joint3: -1.984, joint4: 0.808, joint5: -0.339,
    joint6: -0.245}
  images: {side: images/side/00.png}
  masks: {side: masks/side/00.png}
  markers:
    wrist:
    - [-0.16099, -0.90559, 0.39241, -0.07442]
    - [-0.92567, 0.00063, -0.37832, -0.0244]
    - [0.34236, -0.42415, -0.83838, 0.19528]
    - [0.0, 0.0, 0.0, 1.0]
- name: '01'
  positions: {joint1: 0.655, joint2: 1.337, joint3: -1.376, joint4: -0.85, joint5: 0.456,
    joint6: 0.122}
  markers:
    wrist:
    - [0.66179, -0.7047, 0.25578, 0.37546]
    - [0.6663, 0.39651, -0.63152, 0.62639]
    - [0.34362, 0.58836, 0.73195, -0.53339]
    - [0.0, 0.0, 0.0, 1.0]
- name: '02'
  positions: {joint1: -0.341, joint2: 2.019, joint3: -1.745, joint4: -0.084, joint5: -0.659,
    joint6: -0.31}
  markers:
    wrist:
    - [-0.85619, -0.3012, 0.41979, -0.44875]
    - [-0.43066, -0.03283, -0.90192, 0.27261]
    - [0.28544, -0.953, -0.1016, -0.06515]
    - [0.0, 0.0, 0.0, 1.0]
- name: '03'
  positions: {joint1: -0.593, joint2: 1.072, joint3: -1.074, joint4: -0.395, joint5: -0.027,
    joint6: 1.538}
  markers:
    wrist:
    - [0.20512, -0.30711, -0.92931, 0.61214]
    - [0.83928, 0.54368, 0.00558, 0.48425]
    - [0.50353, -0.78109, 0.36927, 0.07112]
    - [0.0, 0.0, 0.0, 1.0]
- name: '04'
  positions: {joint1: 0.923, joint2: 1.905, joint3: -1.388, joint4: -0.402, joint5: -0.611,
    joint6: 1.504}
  markers:
    wrist:
    - [-0.10719, -0.14489, -0.98363, 0.38269]
    - [0.04687, 0.98749, -0.15056, -0.3167]
    - [0.99313, -0.06224, -0.09905, 0.26673]
    - [0.0, 0.0, 0.0, 1.0]
- name: '05'
  positions: {joint1: 0.032, joint2: 0.809, joint3: -1.265, joint4: 0.498, joint5: 0.203,
    joint6: 1.335}
  markers:
    wrist:
    - [-0.07256, -0.2172, -0.97343, 0.48214]
    - [0.1199, 0.96702, -0.22471, 0.04366]
    - [0.99013, -0.13302, -0.04413, 0.57232]
    - [0.0, 0.0, 0.0, 1.0]
- name: '06'
  positions: {joint1: -0.921, joint2: 1.551, joint3: -1.511, joint4: -0.788, joint5: 0.254,
    joint6: 1.128}
  markers:
    wrist:
    - [-0.15564, -0.7829, -0.60236, 0.20117]
    - [0.89329, 0.14876, -0.42415, 0.80323]
    - [0.42168, -0.6041, 0.67621, -0.2883]
    - [0.0, 0.0, 0.0, 1.0]
- name: '07'
  positions: {joint1: 0.186, joint2: 1.068, joint3: -0.94, joint4: 0.017, joint5: 0.02,
    joint6: 0.81}
  markers:
    wrist:
    - [-0.18232, -0.67297, -0.71685, 0.33418]
    - [0.02525, 0.72562, -0.68763, 0.21597]
    - [0.98292, -0.14347, -0.1153, 0.47371]
    - [0.0, 0.0, 0.0, 1.0]
- name: 08
  positions: {joint1: -0.704, joint2: 2.075, joint3: -1.175, joint4: 0.517, joint5: -0.555,
    joint6: 0.968}
  markers:
    wrist:
    - [-0.86655, 0.46333, 0.18552, -0.40464]
    - [0.29214, 0.77227, -0.56415, 0.37622]
    - [-0.40466, -0.43466, -0.80456, -0.2085]
    - [0.0, 0.0, 0.0, 1.0]
- name: 09
  positions: {joint1: -0.617, joint2: 0.747, joint3: -0.917, joint4: 0.65, joint5: 0.678,
    joint6: -0.09}
  markers:
    wrist:
    - [-0.25535, -0.94127, -0.22092, 0.10253]
    - [-0.25045, 0.28509, -0.9252, 0.19882]
    - [0.93385, -0.18092, -0.30854, 0.6395]
    - [0.0, 0.0, 0.0, 1.0]
